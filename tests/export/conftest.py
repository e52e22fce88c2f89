import importlib.util

# The `onnx` extra does not yet install beside the newest scikit-learn.
collect_ignore = [] if importlib.util.find_spec("skl2onnx") else ["test_onnx.py"]
