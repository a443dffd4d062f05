-- Exports the project's range from the master bus, as export.wav.
-- Arguments: the project's folder, the folder for the file, and the ID of an export preset.
--
-- ardour7-export would start at once, while Ardour still sizes its buffers and adds up its latencies. On a busy
-- machine it then deadlocks, or is 16 samples off. `load_session` waits for a second first.
local project, folder, preset = arg[1], arg[2], arg[3]

AudioEngine:set_backend("None (Dummy)", "", "")
load_session(project, "project")

local export = Session:simple_export()
assert(export:set_preset(preset), "Ardour did not find the preset")
export:set_folder(folder)
export:set_name("export")
assert(export:run_export(), "Ardour did not export")

close_session()
print("exported")
