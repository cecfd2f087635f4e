<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef>
  <label>A stored study in three files</label>
  <define-initiating-event name="upset" event-tree="response"/>
  <define-event-tree name="response">
    <define-sequence name="damage"/>
    <initial-state><collect-formula><gate name="no-feed"/></collect-formula><sequence name="damage"/></initial-state>
  </define-event-tree>
  <define-fault-tree name="Feed">
    <define-gate name="no-feed">
      <or>
        <cardinality min="2" max="2"><gate name="A.lost"/><gate name="B.lost"/><basic-event name="flood"/></cardinality>
        <not><imply><basic-event name="winter"/><iff><basic-event name="heater"/><false/></iff></imply></not>
      </or>
    </define-gate>
    <define-component name="A" role="private"><include file="train.xml"/></define-component>
    <define-component name="B" role="private"><include file="train.xml"/></define-component>
  </define-fault-tree>
</opsa-mef>
