"""The best decision of a policy. One search serves all, through the `Curve` of each kind of policy."""
