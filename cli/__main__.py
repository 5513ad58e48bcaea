from .app import main

main(prog_name="zipline-bds")
