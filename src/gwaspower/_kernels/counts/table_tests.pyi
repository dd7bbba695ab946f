SWITCHES: dict[str, float]
