<?xml version="1.0" encoding="UTF-8"?>
<shop>
  <customer id="mill">
    <name>The Old Mill</name>
    <email>orders@mill.example</email>
  </customer>
  <customer id="harbour">
    <name>Harbour Café</name>
    <email>kitchen@harbour.example</email>
  </customer>
  <order number="1" customer="mill" status="shipped">
    <date>2026-03-02</date>
    <item code="0501" quantity="4" price="12.50">Rye flour, 10 kg</item>
    <item code="0977" quantity="1" price="3.20">Caraway</item>
  </order>
  <order number="2" customer="harbour" status="open">
    <date>2026-03-05</date>
    <item code="1204" quantity="6" price="18.00">Coffee, 1 kg</item>
    <note>Deliver before 7</note>
  </order>
  <order number="3" customer="mill" status="cancelled">
    <date>2026-03-09</date>
    <item code="0501" quantity="2" price="12.50">Rye flour, 10 kg</item>
  </order>
</shop>
