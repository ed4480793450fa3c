<order xmlns="urn:example:order" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" number="A-1042">
  <deliveries>
    <office xsi:type="USAddress">
      <name>Purchasing</name><street>1 Example Avenue</street><city>Portland</city><state>OR</state><zip>97201</zip>
    </office>
    <warehouse xsi:type="UKAddress">
      <name>Goods In</name><street>2 Sample Lane</street><city>Leeds</city><postcode>LS1 4AP</postcode>
    </warehouse>
  </deliveries>
  <lines>
    <line part="B-8" quantity="40" price="0.35"/>
    <line part="H-2" quantity="3" price="4.10"/>
    <line part="W-5" price="18"/>
  </lines>
</order>
