"""Conservative and passive: it writes down every stock report, and holds nobody back."""

from common import END, FEDERATES, join, save

from federate_sdk import ReceiveInteraction, blocking

with blocking.connect() as rti:
    join(rti, "auditor")
    rti.wait_for_federates(FEDERATES)
    reports = [each for each in rti.advance(END).callbacks if isinstance(each, ReceiveInteraction)]
save("reports.csv", ((report.time, int(report.values["amount"])) for report in reports))
