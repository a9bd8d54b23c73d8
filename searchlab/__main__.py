from searchlab.cli.main import main

main(prog_name="searchlab")
