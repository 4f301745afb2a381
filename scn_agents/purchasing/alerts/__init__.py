"""What a buyer should look at before sending the orders."""
