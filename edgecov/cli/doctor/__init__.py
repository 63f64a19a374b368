"""The checks of `edgecov doctor`. None changes a gateway's state or speaks on its topics."""
