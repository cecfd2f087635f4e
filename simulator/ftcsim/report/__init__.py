"""Results for people: a page of verdict, plots and tables, shown as text, HTML, PNG or CSV."""
