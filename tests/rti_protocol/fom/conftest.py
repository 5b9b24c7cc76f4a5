import pytest

from rti_protocol import fom

FED = """\
;; Café traffic
(FED (Federation Port) (FEDversion v1.3)
  (spaces (space Sea (dimension x) (dimension y)))
  (objects
    (class ObjectRoot (attribute privilegeToDelete reliable timestamp)
      (class Ship
        (attribute position best_effort timestamp Sea)
        (attribute côte reliable receive)
        (class Ferry (attribute cars reliable timestamp)))))
  (interactions
    (class InteractionRoot reliable receive
      (class Hail best_effort receive Sea (parameter text)))))
"""

XML = """\
<?xml version="1.0" encoding="UTF-8"?>
<objectModel xmlns="http://standards.ieee.org/IEEE1516-2010">
  <objects><objectClass><name>HLAobjectRoot</name>
    <objectClass><name>Ship</name>
      <attribute><name>position</name><dataType>Point</dataType>
        <dimensions><dimension>x</dimension><dimension>y</dimension></dimensions>
        <transportation>Radio</transportation><order>TimeStamp</order></attribute>
      <attribute><name>côte</name><dataType>HLAunicodeString</dataType>
        <transportation>HLAreliable</transportation><order>Receive</order></attribute>
      <objectClass><name>Ferry</name>
        <attribute><name>cars</name><dataType>Load</dataType></attribute></objectClass>
  </objectClass></objectClass></objects>
  <interactions><interactionClass><name>HLAinteractionRoot</name>
    <interactionClass><name>Hail</name>
      <dimensions><dimension>y</dimension><dimension>x</dimension></dimensions>
      <transportation>HLAbestEffort</transportation><order>Receive</order>
      <parameter><name>text</name><dataType>Signal</dataType></parameter>
  </interactionClass></interactionClass></interactions>
  <dimensions>
    <dimension><name>x</name><upperBound>100</upperBound></dimension>
    <dimension><name>y</name></dimension></dimensions>
  <transportations>
    <transportation><name>Radio</name><reliable>No</reliable></transportation></transportations>
  <switches><autoProvide isEnabled="true"/>
    <automaticResignAction resignAction="NoAction"/></switches>
  <updateRates><updateRate><name>Slow</name><rate>0.5</rate></updateRate></updateRates>
  <dataTypes>
    <basicDataRepresentations><basicData><name>U16</name><size>16</size><endian>Little</endian>
      <encoding>An unsigned number</encoding></basicData></basicDataRepresentations>
    <simpleDataTypes><simpleData><name>Metre</name><representation>HLAfloat32BE</representation>
      <units>m</units></simpleData></simpleDataTypes>
    <enumeratedDataTypes><enumeratedData><name>Kind</name><representation>HLAoctet</representation>
      <enumerator><name>Flag</name><value>1</value><value>3</value></enumerator>
      <enumerator><name>Horn</name><value>2</value></enumerator>
    </enumeratedData></enumeratedDataTypes>
    <arrayDataTypes><arrayData><name>Weights</name><dataType>U16</dataType>
      <cardinality>Dynamic</cardinality><encoding>RPRlengthlessArray</encoding>
    </arrayData></arrayDataTypes>
    <fixedRecordDataTypes>
      <fixedRecordData><name>Point</name><encoding>HLAfixedRecord</encoding>
        <field><name>x</name><dataType>Metre</dataType></field>
        <field><name>y</name><dataType>Metre</dataType></field></fixedRecordData>
      <fixedRecordData><name>Load</name><encoding>HLAfixedRecord</encoding>
        <field><name>n</name><dataType>U16</dataType></field>
        <field notes="N1"><name>weights</name><dataType>Weights</dataType></field>
        <field><name>deck</name><dataType>HLAoctet</dataType></field></fixedRecordData>
    </fixedRecordDataTypes>
    <variantRecordDataTypes><variantRecordData><name>Signal</name>
      <discriminant>kind</discriminant><dataType>Kind</dataType>
      <alternative><enumerator>Flag</enumerator><name>at</name><dataType>Point</dataType>
      </alternative>
      <alternative><enumerator>HLAother</enumerator></alternative>
      <encoding>HLAvariantRecord</encoding></variantRecordData></variantRecordDataTypes>
  </dataTypes>
  <notes><note><label>N1</label><semantics>RPRlengthlessArrayLength=n</semantics></note></notes>
</objectModel>
"""


@pytest.fixture
def port_fed():
    return FED


@pytest.fixture
def port_xml():
    """The classes of `port_fed`, with one of everything that only XML can say."""
    return XML


@pytest.fixture
def load():
    def load(*contents):
        encoded = (each.encode() if isinstance(each, str) else each for each in contents)
        return fom.load((f"m{number}", each) for number, each in enumerate(encoded, 1))

    return load


@pytest.fixture
def xml():
    def xml(objects="", rest="", edition="2010"):
        return (
            f'<objectModel xmlns="http://standards.ieee.org/IEEE1516-{edition}">\n'
            f"<objects>{objects}</objects>\n{rest}</objectModel>"
        )

    return xml


@pytest.fixture
def behaviour():
    """All that a model means to an RTI, in a form that compares regardless of listing order."""

    def behaviour(model):
        objects = {
            name: {each: (how, cls.dimensions(each)) for each, how in cls.attributes.items()}
            for name, cls in model.object_classes.items()
        }
        interactions = {
            name: (cls.parameters, cls.order_and_transport, cls.dimensions())
            for name, cls in model.interaction_classes.items()
            if cls.parent
        }
        return objects, interactions

    return behaviour
