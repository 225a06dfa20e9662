"""The soak test: writers and `watch` at work, while an administrator's bad days happen at random.

Two promises are checked after each fault: no write fails because of tecc_db, and whenever `status`
says fresh, `verify` and brute force agree with what is stored.
"""
