from bvevans.cli import command

command()
