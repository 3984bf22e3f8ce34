from seapodym_xr.cli.main import main

main()
