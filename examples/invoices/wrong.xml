<invoice>
  <line product="Black ink, 1 kg" quantity="10" price="9.90"/>
  <total>90.00</total>
</invoice>
