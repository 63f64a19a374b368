"""The checks of `edgecov doctor`. None changes a gateway's state or disturbs its work."""
