"""What hemcast would have earned in the last weeks of the sales, beside weeks-of-cover rules."""
