"""Parts that an agent has only where a scenario uses them: dates on goods, and sources beyond a plain link."""
