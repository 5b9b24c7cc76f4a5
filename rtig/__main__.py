from rtig.cli import main

main(prog_name="rtig")
