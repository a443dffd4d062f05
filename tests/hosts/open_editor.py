"""Opens the editor in DawDreamer, and again each time its window is closed.

Prints a line with its count of threads before each opening, and Listener 1 X at the end.
"""

import ctypes
import os
import sys

import dawdreamer

import take

# JUCE asks about the window manager's windows as they close, and sets an X error handler only in its own applications.
ignore_error = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)(lambda _display, _error: 0)
ctypes.CDLL("libX11.so.6").XSetErrorHandler(ignore_error)

engine = dawdreamer.RenderEngine(take.RATE_HZ, 512)
plugin = engine.make_plugin_processor("plugin", str(take.VST3))
for _ in range(int(sys.argv[1])):
    print(len(os.listdir("/proc/self/task")), flush=True)
    plugin.open_editor()
print(plugin.get_parameter(0), flush=True)
