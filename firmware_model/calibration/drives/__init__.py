"""From a recorded or live drive to the sites at which the rig stood still."""
