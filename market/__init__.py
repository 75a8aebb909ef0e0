"""The market rules, pure: nothing here touches a file or a clock."""
