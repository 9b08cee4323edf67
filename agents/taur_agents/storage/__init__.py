"""Agents on disk: run folders, other libraries' files, and ONNX."""
