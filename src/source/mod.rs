//! Finds and reads files, sockets, the journal and standard input.
