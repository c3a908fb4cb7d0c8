-- lunars bound: a run without noise, whose sigmas are the Cramér-Rao bound along the true track.
return require("lunars.cli.run")
