"""The deep matrix-variate Gaussian process: fitted with TensorFlow, evaluated with NumPy."""
