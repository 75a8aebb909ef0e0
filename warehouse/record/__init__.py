"""The record: postings, receipts and exceptions, which nothing loaded later can change."""
