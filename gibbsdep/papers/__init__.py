"""What only a paper's recipe needs: its templates, settings, learner and scoring."""
