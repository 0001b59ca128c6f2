"""The running system: messages, bus, survey folder, stages and exports."""
