"""Economic Demand Response (Manual 11, 10.3). Each asset is in the file of its name; the rest are parts.

- `dr_offer_results` judges the offers, with `offers`, `standing_offers`, `standing` and `verdicts`.
- `dr_schedule` estimates a price-taker's schedule, with `dispatch`, `commitment` and `schedule`.
- `dr_audit` finds the commitments that breach an offer, with `audit`.

All three use `runs` and `terms`. Their error checks are in the `_checks` modules.
"""
