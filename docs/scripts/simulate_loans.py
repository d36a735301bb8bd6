"""Writes the tutorial's simulated files: python -m docs.scripts.simulate_loans"""

import numpy as np
import pandas as pd

from docs.scripts.simulate_lender import FILE, MONTHS, unemployment

LOANS = 6000
GRADES = {"A": (0.0008, 300), "B": (0.0025, 120), "C": (0.008, 40)}  # a monthly default rate, and a usual amount
PER_POINT = 0.2  # of unemployment, on the log of the default rate
REPAYMENT = 0.005  # a month


def simulated_loans(economy: pd.Series, random: np.random.Generator) -> pd.DataFrame:
    """There is no contagion, and no hidden risk."""
    level = np.exp(PER_POINT * (economy - economy.mean()))
    rows = []
    for number, start in enumerate(np.sort(random.integers(len(MONTHS), size=LOANS))):
        grade = random.choice(list(GRADES), p=[0.35, 0.4, 0.25])
        rate, usual = GRADES[grade]
        term = random.choice([36, 60])
        day = f"-{random.integers(1, 29):02}"
        status = "Live"
        closed = ""
        for age, month in enumerate(MONTHS[start + 1 : start + term + 1], 1):
            luck = random.random()
            has_defaulted = luck < rate * level[month] * min(age / 9, 1)
            if has_defaulted or luck > 1 - REPAYMENT or age == term:
                status = "Written off" if has_defaulted else "Repaid"
                closed = f"{month}{day}"
                break
        amount = round(usual * random.lognormal(0, 0.6)) + 1
        rows.append((f"SIM{number:04}", f"{MONTHS[start]}{day}", term, grade, amount, status, closed))
    return pd.DataFrame(rows, columns=["loan", "start", "term", "grade", "amount", "status", "closed"])


if __name__ == "__main__":
    random = np.random.default_rng(0)
    economy = unemployment(random)
    economy.to_csv(FILE.with_name("simulated_economy.csv"), lineterminator="\n")
    simulated_loans(economy, random).to_csv(FILE.with_name("simulated_loans.csv"), index=False, lineterminator="\n")
