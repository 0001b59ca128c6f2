"""The headers of every topic, one module per family. They import nothing heavy: dashboards load them all."""
