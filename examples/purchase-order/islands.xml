<order xmlns="urn:example:order" xmlns:i="urn:example:islands" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
       number="A-1043">
  <deliveries>
    <warehouse xsi:type="i:IslandAddress">
      <name>Stores</name><street>3 Harbour Road</street><city>Kirkwall</city><postcode>KW15 1AA</postcode>
      <i:ferry>Aberdeen</i:ferry>
    </warehouse>
  </deliveries>
  <lines>
    <line part="H-2" quantity="2" price="4.10"/>
  </lines>
</order>
