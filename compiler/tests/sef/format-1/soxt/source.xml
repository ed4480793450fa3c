<shapes xmlns="urn:s" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
  <shape name="blob"/>
  <shape name="kite" xsi:type="Polygon" sides="4"/>
</shapes>
