from federate_sdk.cli import main

main(prog_name="federate")
