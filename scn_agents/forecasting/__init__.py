"""From series and their calendar to the means and variances of the steps ahead. It knows no stock, design or engine."""
