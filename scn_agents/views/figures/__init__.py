"""Charts, diagrams and animations, in Matplotlib and seaborn."""
