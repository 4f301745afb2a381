"""The scn-agents command line. With no arguments it compares the strategies on the paper's network."""

from scn_agents.cli import main

if __name__ == "__main__":
    main()
