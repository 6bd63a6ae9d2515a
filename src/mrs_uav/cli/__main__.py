from mrs_uav.cli.main import entry

entry()
