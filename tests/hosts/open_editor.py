"""Opens the editor in DawDreamer, and again each time its window is closed. Then prints Listener 1 X."""

import sys

import dawdreamer

import take

engine = dawdreamer.RenderEngine(take.RATE_HZ, 512)
plugin = engine.make_plugin_processor("plugin", str(take.VST3))
for _ in range(int(sys.argv[1])):
    print("opening", flush=True)
    plugin.open_editor()
print(plugin.get_parameter(0), flush=True)
