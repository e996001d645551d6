"""What every report and page is made with: templates, words and charts."""
