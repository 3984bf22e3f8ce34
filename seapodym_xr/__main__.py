from seapodym_xr.cli.main import program

program()
