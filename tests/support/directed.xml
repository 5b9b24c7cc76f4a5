<?xml version="1.0" encoding="UTF-8"?>
<!-- An addition to regions.xml or test.fed: X and X.Sub may be directed at instances of P. -->
<objectModel xmlns="http://standards.ieee.org/IEEE1516-2025">
  <objects>
    <objectClass>
      <name>HLAobjectRoot</name>
      <objectClass>
        <name>P</name>
        <directedInteraction><name>HLAinteractionRoot.X</name></directedInteraction>
        <directedInteraction><name>HLAinteractionRoot.X.Sub</name></directedInteraction>
      </objectClass>
    </objectClass>
  </objects>
</objectModel>
