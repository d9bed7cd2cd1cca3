"""One file per layout of data. Each lists its `Loader`s in a tuple named `LOADERS`."""
