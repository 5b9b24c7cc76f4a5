"""Conservative and time-stepped: every 5 seconds it orders half of the stock last reported."""

from common import END, FEDERATES, join, save

from federate_sdk import ReceiveInteraction, blocking

with blocking.connect() as rti:
    join(rti, "shop")
    rti.publish_interaction_class("Order")
    rti.enable_time_regulation(1)
    rti.wait_for_federates(FEDERATES)
    stock, orders = 0, []
    for time in range(5, END, 5):
        for report in rti.advance(time).callbacks:
            if isinstance(report, ReceiveInteraction):
                stock = int(report.values["amount"])
        rti.send_interaction("Order", {"amount": b"%d" % (stock // 2)}, time=time + 1)
        orders.append((time + 1, stock // 2))
save("orders.csv", orders)
