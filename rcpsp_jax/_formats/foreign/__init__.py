"""Files that other libraries read for us: workbooks, and the files of planning programs.

Each library runs in a process of its own, as one of the `dump_` scripts. A hostile or broken file can then exhaust
only that process, and no Java machine takes over the user's signals, threads or output.
"""
