"""Price Responsive Demand (Manual 11, 12). Each asset is in the file of its name; the rest are parts.

- `prd_curve_results` judges registrations and curves, with `registrations`, `shapes` and `curves`.
- `prd_response` estimates consumption, with `response`, `emergencies` and `over_limit`.
- `bor_deviations` estimates Balancing Operating Reserve deviations, with `deviations`.

All three use `terms`, and the last two list their missing inputs with `gaps`. Their error checks are in
the `_checks` modules.
"""
