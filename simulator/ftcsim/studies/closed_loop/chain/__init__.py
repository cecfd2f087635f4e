"""The measured chain: from single plays of the real logic to states, rates and figures."""
