"""Flying whole missions: the client, scenarios, experiments and campaigns."""
