from rtia.cli import main

main(prog_name="rtia")
