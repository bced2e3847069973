"""One module per command. Each imports its heavy dependencies late, so that help is instant."""
